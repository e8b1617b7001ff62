"""The audio of calls: what is kept of live ones, and the files of the others."""
