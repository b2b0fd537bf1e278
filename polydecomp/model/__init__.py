"""The frozen values that go in and come out. They import nothing above them."""
