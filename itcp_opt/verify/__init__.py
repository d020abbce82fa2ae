"""The independent checker. It imports `core` alone and shares no code with any method."""
