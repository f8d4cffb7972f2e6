# /// script
# dependencies = ["gevent==26.9.0"]
# ///
"""Monkey-patching of threads and imports, with C accelerators imported under computed names."""

from gevent import monkey


def main():
    monkey.patch_all()
    import queue
    import threading
    import time

    import gevent

    results = queue.Queue()

    def work(n):
        time.sleep(0)
        from gevent.pool import Pool

        results.put(sum(Pool(2).map(abs, range(-n, 0))))

    gevent.joinall([gevent.spawn(work, n) for n in range(4)], raise_error=True)
    thread = threading.Thread(target=work, args=(10,))
    thread.start()
    thread.join()
    print(sorted(results.queue), gevent.get_hub().threadpool.apply(pow, (2, 5)), gevent.Greenlet.__module__)
