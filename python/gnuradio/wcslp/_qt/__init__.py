"""Qt sinks. Handlers and work() only store; a timer on the GUI thread draws."""
