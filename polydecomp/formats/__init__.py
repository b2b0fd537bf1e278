"""One module for each file format. `reading` and `writing` hold the tables that pick one."""
