"""What a method is, and finding one."""
