"""./run demo --mesh: the same story with real packets, across a routed mesh of namespaces."""
