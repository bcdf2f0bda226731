"""The engine for large games whose rules are written out here, in `dark` and `public`."""
