"""The order of a schedule's minislots, which the paper's model ignores. See models/order.md."""
