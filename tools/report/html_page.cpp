#include "tools/report/html_page.hpp"

namespace rdbkit::tools {
namespace {

// CMake joins the page's files into this one string literal.
constexpr char page_template[] =
#include "report_page.inc"
    ;

}  // namespace

std::string html_page(std::string_view json) {
  constexpr std::string_view placeholder = "{{data}}";
  const std::string_view page = page_template;
  const std::size_t at = page.find(placeholder);
  std::string out(page.substr(0, at));
  // Only a "<" can end a script element or change how it is parsed.
  for (const char& c : json) out += c == '<' ? "\\u003c" : std::string_view(&c, 1);
  return out.append(page.substr(at + placeholder.size()));
}

}  // namespace rdbkit::tools
