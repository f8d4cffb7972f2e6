"""Ship a bundle to Spark's workers and make it their Python. Usage: driver.py BUNDLE"""

import os
import sys
import tempfile

from pyspark import SparkConf, SparkContext


def work(words):
    """Runs in a worker. The imports are inside, because the driver has none of this."""
    import tasks

    return [(*tasks.digest(word), tasks.__file__) for word in words]


def main(bundle):
    # Spark copies each of spark.files to the executors' working folders.
    os.environ.update(PYSPARK_PYTHON=f"./{os.path.basename(bundle)}", SPARK_LOCAL_IP="127.0.0.1")
    settings = {
        "spark.master": "local-cluster[2,1,1024]",  # two executors, each a process with a folder of its own
        "spark.files": os.path.abspath(bundle),
        "spark.executorEnv.BUNDLE_INTERPRETER": "1",
        "spark.executorEnv.BUNDLE_CACHE": tempfile.mkdtemp(dir=os.path.dirname(os.path.abspath(bundle))),
        "spark.driver.host": "127.0.0.1",
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.ui.enabled": "false",
    }
    with SparkContext(appName="bundle", conf=SparkConf().setAll(settings.items())) as spark:
        results = spark.parallelize(["", "a", "bundle", "spark"], 2).mapPartitions(work).collect()
    for word, digest, file in results:
        print(f"{word!r:10} {digest} by {file}")
    if results[0][1] != "ef46db3751d8e999" or not all(os.path.basename(bundle) in file for *_, file in results):
        sys.exit("error: the workers did not compute this with the bundle")


if __name__ == "__main__":
    main(sys.argv[1])
