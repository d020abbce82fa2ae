"""From what a file lists to a network, with a notice for whatever was assumed or left out."""
