"""What `ruinlib.page` exports, by job."""
