"""The node that is a VDA 5050 master control."""
