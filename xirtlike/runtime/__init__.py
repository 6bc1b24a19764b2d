"""What every stage needs from its process: errors, messages, settings, output."""
