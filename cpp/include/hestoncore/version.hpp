#pragma once

// NOLINTBEGIN(*-macro-usage, *-macro-to-enum): callers test these in the preprocessor.
#define HESTONCORE_VERSION "0.4.0"
#define HESTONCORE_VERSION_MAJOR 0
#define HESTONCORE_VERSION_MINOR 4
#define HESTONCORE_VERSION_PATCH 0
// NOLINTEND(*-macro-usage, *-macro-to-enum)
