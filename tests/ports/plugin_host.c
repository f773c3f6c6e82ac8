/* Opens each plugin that it is given, calls its probe() on a thread that is older than the plugin,
 * and closes it. */
#include <dlfcn.h>
#include <stdio.h>

int main(int argc, char** argv) {
  for (int i = 1; i < argc; ++i) {
    void* plugin = dlopen(argv[i], RTLD_NOW);
    int (*probe)(void) = NULL;
    if (plugin != NULL) *(void**)&probe = dlsym(plugin, "probe");
    if (probe == NULL) {
      fprintf(stderr, "plugin_host: %s\n", dlerror());
      return 1;
    }
    if (probe() != 0 || dlclose(plugin) != 0) return 1;
  }
  return argc > 1 ? 0 : 1;
}
