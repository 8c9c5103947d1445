"""What happens to stored data when plants and inverters change their ids, or go."""
