-- Do nothing. Its flags say that it may write, so a Redis that takes no writes refuses to run it.

return 1
