"""Reading call logs, interval reports and rosters."""
