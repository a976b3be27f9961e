# The workflow uses only GitHub's own actions, has no secrets and publishes nothing, so tags do.
rules:
  unpinned-uses:
    config:
      policies:
        actions/*: ref-pin
