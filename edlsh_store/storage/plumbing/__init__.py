"""What the built-in backends share: files, locks, forks and buffered writers. Private."""
