# /// script
# dependencies = ["ipykernel==7.4.0"]
# ///
"""A kernel that only its client's optional import leads to, started as a child on loopback."""

from jupyter_client.manager import start_new_kernel


def main():
    manager, client = start_new_kernel()
    print(client.execute_interactive("1 + 1", output_hook=lambda message: None)["content"]["status"])
    manager.shutdown_kernel(now=True)
