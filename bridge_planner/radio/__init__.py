"""When a radio link holds, and who hears whom."""
