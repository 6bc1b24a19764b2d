"""What a result is compared with: proteins, structures and known interactions."""
