"""Empty when the code runs. _keywords.pyi tells type checkers what each `**keywords` takes."""
