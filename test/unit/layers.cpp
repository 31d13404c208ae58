#include <boost/test/unit_test.hpp>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <set>
#include <string>
#include <vector>

namespace {

namespace fs = std::filesystem;

fs::path headers() {
    return fs::path(SOURCE_DIRECTORY) / "include/boost_rkntfc";
}

/// What stands between `opening` and `closing`, in each line of a file that starts with `opening`.
std::vector<std::string> enclosed(const fs::path& file, const std::string& opening, char closing) {
    std::vector<std::string> found;
    std::ifstream in(file);
    for (std::string text; std::getline(in, text);)
        if (text.rfind(opening, 0) == 0)
            found.push_back(
                text.substr(opening.size(), text.find(closing, opening.size()) - opening.size()));
    return found;
}

std::vector<fs::path> includes_of(const fs::path& file) {
    const std::vector<std::string> names = enclosed(file, "#include <", '>');
    return {names.begin(), names.end()};
}

bool is_ours(const fs::path& name) {
    return *name.begin() == "boost_rkntfc";
}

/// The folders, in the order of the table in doc/architecture.md.
std::vector<std::string> layers() {
    std::vector<std::string> folders;
    for (const std::string& cell :
         enclosed(fs::path(SOURCE_DIRECTORY) / "doc/architecture.md", "| `", '`'))
        if (cell.back() == '/')
            folders.push_back(cell.substr(0, cell.size() - 1));
    return folders;
}

void gather_includes(const fs::path& name, std::set<fs::path>& found) {
    if (found.insert(name).second && is_ours(name))
        for (const fs::path& included : includes_of(headers().parent_path() / name))
            gather_includes(included, found);
}

} // namespace

BOOST_AUTO_TEST_CASE(folders_depend_one_way) {
    const std::vector<std::string> folders = layers();
    const auto rank_of = [&](const fs::path& file) {
        return static_cast<std::size_t>(
            std::find(folders.begin(), folders.end(), file.parent_path().filename()) -
            folders.begin());
    };
    std::set<std::size_t> ranks;
    for (const auto& entry : fs::recursive_directory_iterator(headers())) {
        if (entry.is_directory() || entry.path().parent_path() == headers())
            continue;
        const std::size_t rank = rank_of(entry.path());
        ranks.insert(rank);
        BOOST_TEST(rank < folders.size(), "the manual lacks the folder of " << entry.path());
        for (const fs::path& included : includes_of(entry.path()))
            BOOST_TEST((!is_ours(included) || rank_of(included) <= rank),
                       entry.path() << " includes " << included);
    }
    BOOST_TEST(ranks.size() == folders.size());
}

BOOST_AUTO_TEST_CASE(the_light_header_includes_only_its_layers) {
    const std::set<fs::path> others{"adaptive",  "approximation", "autodiff",    "checkpoint",
                                    "compiled",  "cutting",       "ensemble",    "events",
                                    "lanes",     "mass",          "paths",       "sparse",
                                    "tolerance", "trigonometric", "variational", "wrappers"};
    std::set<fs::path> found;
    gather_includes("boost_rkntfc/fixed_steps.hpp", found);
    BOOST_TEST(found.count("boost_rkntfc/solver/blended.hpp") == 1U);
    for (const fs::path& name : found) {
        BOOST_TEST_INFO_SCOPE(name);
        BOOST_TEST(others.count(name.parent_path().filename()) == 0U);
        if (*name.begin() == "Eigen")
            BOOST_TEST((name == "Eigen/Core" || name == "Eigen/SparseCore"));
    }
}
