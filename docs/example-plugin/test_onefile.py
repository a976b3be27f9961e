from edlsh_store.storage.conformance import DurableStoreSuite


class TestOneFile(DurableStoreSuite):
    def location(self, directory):
        return f"onefile://{directory}/index"
