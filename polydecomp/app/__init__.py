"""The page: a form that stands for an experiment, a server, and a process that does the work."""
