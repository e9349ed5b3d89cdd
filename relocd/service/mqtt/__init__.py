"""The connection to the broker: topics, the persistent session, the backlog and the outbox."""
