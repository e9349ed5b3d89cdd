"""Where to add posts, chosen for the policy that will use them."""
