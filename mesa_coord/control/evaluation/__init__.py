"""What an allocation wins, and why. Each part takes a posed problem and an allocation."""
