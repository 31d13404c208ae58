#include <boost/algorithm/string/erase.hpp>
#include <boost/algorithm/string/join.hpp>
#include <boost/algorithm/string/trim.hpp>
#include <boost/test/unit_test.hpp>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <string>
#include <vector>

namespace {

namespace fs = std::filesystem;
using lines = std::vector<std::string>;

/// Without their indentation.
lines read_lines(const fs::path& file) {
    lines result;
    std::ifstream in(file);
    for (std::string text; std::getline(in, text);)
        result.push_back(boost::trim_copy(text));
    return result;
}

lines between(lines::const_iterator from, lines::const_iterator end, const std::string& open,
              const std::string& close) {
    from = std::find(from, end, open);
    return from == end ? lines{} : lines(from + 1, std::find(from + 1, end, close));
}

std::vector<fs::path> pages() {
    std::vector<fs::path> result{fs::path(SOURCE_DIRECTORY) / "README.md"};
    for (const auto& entry : fs::directory_iterator(fs::path(SOURCE_DIRECTORY) / "doc"))
        if (entry.path().extension() == ".md")
            result.push_back(entry.path());
    return result;
}

} // namespace

/// A snippet follows `<!-- file name -->`, and stands in the file between `// [name]` and `//
/// [/name]`.
BOOST_AUTO_TEST_CASE(every_snippet_comes_from_an_example) {
    int snippets = 0;
    for (const fs::path& page : pages()) {
        const lines text = read_lines(page);
        BOOST_TEST_REQUIRE(!text.empty());
        for (auto at = text.begin() + 1; at != text.end(); ++at) {
            if (*at != "```cpp")
                continue;
            BOOST_TEST_INFO_SCOPE(page << ", line " << at - text.begin() + 1);
            std::string opening, file, name;
            std::istringstream(at[-1]) >> opening >> file >> name;
            BOOST_TEST_REQUIRE(opening == "<!--");
            const lines source = read_lines(fs::path(SOURCE_DIRECTORY) / file);
            BOOST_TEST(between(at, text.end(), "```cpp", "```") ==
                           between(source.begin(), source.end(), "// [" + name + "]",
                                   "// [/" + name + "]"),
                       boost::test_tools::per_element());
            ++snippets;
        }
    }
    BOOST_TEST(snippets > 0);
}

BOOST_AUTO_TEST_CASE(every_recipe_is_run_by_a_test) {
    const auto squeezed = [](std::string text) {
        for (const char* filler : {" ", "rk::"})
            boost::erase_all(text, filler);
        return text;
    };
    const fs::path root(SOURCE_DIRECTORY);
    const std::string tests = squeezed(boost::join(read_lines(root / "test/unit/recipes.cpp"), ""));
    const lines page = read_lines(root / "doc/from_odeint.md");
    const lines rows = between(page.begin(), page.end(), "|---|---|---|", "");
    BOOST_TEST(rows.size() >= 9U);
    for (const std::string& row : rows) {
        const std::size_t from = row.find('`', row.find('|', 1)) + 1;
        const std::string recipe = row.substr(from, row.find('`', from) - from);
        BOOST_TEST(tests.find(squeezed(recipe)) != std::string::npos, "no test has " << recipe);
    }
}

BOOST_AUTO_TEST_CASE(every_link_leads_to_a_file) {
    for (const fs::path& page : pages()) {
        for (const std::string& text : read_lines(page)) {
            for (auto at = text.find("]("); at != std::string::npos; at = text.find("](", at + 1)) {
                const std::string target =
                    text.substr(at + 2, text.find_first_of(")#", at) - at - 2);
                if (target.find_first_of(" :") == std::string::npos)
                    BOOST_TEST(fs::exists(page.parent_path() / target),
                               page << " links to " << target);
            }
        }
    }
}
