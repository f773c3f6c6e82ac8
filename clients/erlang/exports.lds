/* With grain's symbols hidden, an upgrade never runs a mix of old and new code. */
{
  global: nif_init;
  local: *;
};
