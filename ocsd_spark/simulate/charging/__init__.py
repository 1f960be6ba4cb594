"""What happens at a made-up station: batteries, queues, other cars, and a plan once it is built."""
