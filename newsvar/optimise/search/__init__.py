"""Finding plans. Nothing here is trusted: a plan counts once `Search.offer` has checked it."""
