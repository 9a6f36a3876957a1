"""The search for problems with deadlines or earliest pickups. Others never load or compile it."""
