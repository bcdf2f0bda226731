"""What people read: progress, tables and plots."""
