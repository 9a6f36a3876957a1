"""Who gets which task: plans made window by window, and STA beside them."""
