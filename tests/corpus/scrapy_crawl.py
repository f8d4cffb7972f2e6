# /// script
# dependencies = ["scrapy==2.19.0"]
# ///
"""Dozens of components named by dotted strings in a settings module."""

import scrapy
from scrapy.crawler import CrawlerProcess


class Headings(scrapy.Spider):
    name = "headings"
    start_urls = ("data:text/html,<h1>One</h1><h1>Two</h1>",)

    def parse(self, response):
        print(response.css("h1::text").getall())


def main():
    process = CrawlerProcess({"LOG_LEVEL": "ERROR", "TELNETCONSOLE_ENABLED": False, "REMOTE_CONTROL_ENABLED": False})
    process.crawl(Headings)
    process.start()
