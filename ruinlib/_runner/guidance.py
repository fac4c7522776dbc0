"""The words of objectives, route marks and quick checks, for the site and for plain copies."""

OBJECTIVES = "After this chapter you can"
ROUTES = {"core": "Core", "optional": "Can be skipped"}
RIGHT = "[x] "
VERDICTS = {RIGHT: "Right.", "[ ] ": "Not so."}
