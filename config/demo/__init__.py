"""The demo organisation that `serve --demo` creates once. All of its data is synthetic."""

from config.demo.access import DemoAccess, demo_instructions, demo_prepare

__all__ = ["DemoAccess", "demo_instructions", "demo_prepare"]
