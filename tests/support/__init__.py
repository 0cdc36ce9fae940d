"""What tests share. A test file never imports another."""
