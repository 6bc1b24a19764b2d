"""What a result is compared with: protein databases, structures and known interactions."""
