"""How few minislots carry given loads? `search` asks the exact test for length after length."""
