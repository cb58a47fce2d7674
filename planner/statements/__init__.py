"""The statements that go beyond one count."""
