"""Points as lists and devices name them: reading lists, finding boxes, matching roles."""
