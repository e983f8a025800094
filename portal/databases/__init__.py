"""Django's database backends, made fit for many threads in several processes."""
