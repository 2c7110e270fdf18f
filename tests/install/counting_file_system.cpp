// A FileSystem of a user's own, written against the first release. It must never need a change.
#include <atomic>
#include <iostream>
#include <rdbkit/error.hpp>
#include <rdbkit/rdb.hpp>

namespace {

class CountingFileSystem final : public rdbkit::FileSystem {
 public:
  std::unique_ptr<rdbkit::WritableFile> create(const Path& path,
                                               const rdbkit::FileAccess& access) override {
    if (is_full) throw rdbkit::Error{rdbkit::ErrorKind::system, "full"}.with_advice("make room");
    ++files;
    return disk_->create(path, access);
  }
  std::unique_ptr<rdbkit::WritableFile> append(const Path& path) override {
    return disk_->append(path);
  }
  void create_directory(const Path& path, const rdbkit::FileAccess& access) override {
    disk_->create_directory(path, access);
  }
  void rename(const Path& from, const Path& to, bool replace) override {
    ++renames;
    disk_->rename(from, to, replace);
  }
  void exchange(const Path& first, const Path& second) override { disk_->exchange(first, second); }
  void remove(const Path& path) override { disk_->remove(path); }
  void sync_directory(const Path& path) override { disk_->sync_directory(path); }

  std::atomic<int> files = 0;
  std::atomic<int> renames = 0;
  std::atomic<bool> is_full = false;

 private:
  rdbkit::FileSystem* disk_ = &rdbkit::system_file_system();
};

}  // namespace

int main(int /*argc*/, char** argv) {
  CountingFileSystem disk;
  rdbkit::Engine engine{{}, {.file_system = &disk}};
  engine.execute({"SET", "a", "b"});
  rdbkit::rdb::save(engine, argv[1]);
  std::cout << disk.files << " created, " << disk.renames << " renamed\n";
  disk.is_full = true;
  try {
    rdbkit::rdb::save(engine, argv[1]);
  } catch (const rdbkit::Error& error) {
    std::cout << error.what() << '\n';
  }
}
