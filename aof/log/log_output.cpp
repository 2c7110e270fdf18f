#include "aof/log/log_output.hpp"

#include <utility>

namespace rdbkit::aof {

LogOutput::LogOutput(FileSystem& files, const std::filesystem::path& path, Layout layout,
                     std::string name, const OutputOptions& options)
    : files_(&files),
      name_(std::move(name)),
      part_options_{.access = options.access, .executor = options.executor} {
  if (layout == Layout::single) {
    file_ = std::make_unique<OutputFile>(files, path, options);
  } else {
    directory_ = std::make_unique<OutputDirectory>(files, path, options);
  }
}

ByteSink& LogOutput::begin_base(BaseForm form) {
  if (directory_) {
    const auto kind =
        form == BaseForm::rdb ? PartName::Kind::dump_base : PartName::Kind::command_base;
    manifest_.base = PartName{name_, 1, kind}.file();
    begin_file(manifest_.base->name);
  }
  return *file_;
}

ByteSink& LogOutput::records() {
  if (directory_ && manifest_.increments.empty()) {
    manifest_.increments.push_back(PartName{name_, 1, PartName::Kind::increment}.file());
    begin_file(manifest_.increments.back().name);
  }
  return *file_;
}

void LogOutput::finish() {
  if (std::exchange(is_finished_, true)) return;
  if (!directory_) return file_->finish();
  records();
  end_file();
  OutputFile manifest{*files_, directory_->staging_path() / (name_ + std::string{manifest_suffix}),
                      part_options_};
  manifest.write(manifest_.text());
  manifest.commit();
}

void LogOutput::commit() {
  finish();
  directory_ ? directory_->commit() : file_->commit();
}

void LogOutput::begin_file(const std::string& name) {
  end_file();
  file_ = std::make_unique<OutputFile>(*files_, directory_->staging_path() / name, part_options_);
}

void LogOutput::end_file() {
  if (!file_) return;
  file_->commit();
  earlier_bytes_ += file_->size();
  file_.reset();
}

}  // namespace rdbkit::aof
