//! An Xvfb display of the test's own, whose pixels are read from its frame buffer file.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use voxfuse_testkit::{Outcome, Sandbox};

/// Rows of red, green and blue.
pub type Rows = Vec<Vec<[u8; 3]>>;

struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

pub struct Screen {
    program: Option<Running>,
    _server: Running,
    display: String,
    folder: PathBuf,
    size: [usize; 2],
}

impl Screen {
    /// None, with a word about skipping, if Xvfb or xdotool is not installed.
    pub fn new(sandbox: &Sandbox, size: [usize; 2]) -> Option<Self> {
        let folder = sandbox.path("display");
        std::fs::create_dir(&folder).unwrap();
        let mut server = Command::new("Xvfb");
        server.args([
            "-displayfd",
            "1",
            "-nolisten",
            "tcp",
            "-noreset",
            "-nocursor",
            "-screen",
            "0",
            &format!("{}x{}x24", size[0], size[1]),
        ]);
        server.arg("-fbdir").arg(&folder).stdout(Stdio::piped()).stderr(Stdio::null());
        let Ok(mut server) = Command::new("xdotool")
            .arg("version")
            .output()
            .and_then(|_| server.spawn())
            .map(Running)
        else {
            voxfuse_testkit::skip(
                "the window is tested with Xvfb and xdotool, which are not both installed",
            );
            return None;
        };
        let number =
            BufReader::new(server.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        Some(Self { program: None, _server: server, display: format!(":{number}"), folder, size })
    }

    /// Starts a program, and gives its window the keyboard, as a window manager would.
    pub fn launch(&mut self, command: &mut Command) {
        command.env("DISPLAY", &self.display).env("XDG_STATE_HOME", &self.folder);
        command.env("WINIT_X11_SCALE_FACTOR", "1").env_remove("WAYLAND_DISPLAY");
        self.program = Some(Running(command.spawn().unwrap()));
        self.wait("a window", |screen| screen.pixel([2, 2]) != [0; 3]);
        self.send("search --onlyvisible --name voxfuse windowfocus");
    }

    /// Runs xdotool commands.
    pub fn send(&self, commands: &str) {
        Outcome::of(
            Command::new("xdotool").env("DISPLAY", &self.display).args(commands.split(' ')),
        )
        .success();
    }

    /// What another program would paste.
    pub fn clipboard(&self) -> String {
        let mut xsel = Command::new("xsel");
        let pasted = xsel.env("DISPLAY", &self.display).args(["--clipboard", "--output"]).output();
        String::from_utf8(pasted.expect("xsel is not installed").stdout).unwrap()
    }

    fn rows(&self) -> Rows {
        // An XWD file ends with its pixels, as blue, green, red and a spare byte.
        let file = std::fs::read(self.folder.join("Xvfb_screen0")).unwrap();
        let rows = file[file.len() - 4 * self.size[0] * self.size[1]..].chunks(4 * self.size[0]);
        rows.map(|row| row.chunks(4).map(|pixel| [pixel[2], pixel[1], pixel[0]]).collect())
            .collect()
    }

    pub fn pixel(&self, [x, y]: [usize; 2]) -> [u8; 3] {
        self.rows()[y][x]
    }

    pub fn region(&self, [x, y]: [usize; 2], [width, height]: [usize; 2]) -> Rows {
        self.rows()[y..y + height].iter().map(|row| row[x..x + width].to_vec()).collect()
    }

    /// Whether a picture is somewhere on the screen, exactly.
    pub fn contains(&self, picture: &Rows) -> bool {
        let (rows, width, middle) = (self.rows(), picture[0].len(), picture.len() / 2);
        let is_at = |x: usize, y: usize| {
            [middle]
                .into_iter()
                .chain(0..picture.len())
                .all(|n| rows[y + n][x..x + width] == picture[n])
        };
        (0..=self.size[1] - picture.len()).any(|y| (0..=self.size[0] - width).any(|x| is_at(x, y)))
    }

    pub fn wait(&mut self, what: &str, mut has_come: impl FnMut(&Self) -> bool) {
        let start = Instant::now();
        while !has_come(self) {
            assert_eq!(
                self.program.as_mut().unwrap().0.try_wait().unwrap(),
                None,
                "it ended before {what}"
            );
            assert!(start.elapsed() < Duration::from_secs(120), "waited in vain for {what}");
            std::thread::sleep(Duration::from_millis(200));
        }
    }

    /// Waits until the program has used no processor time for a second, as an idle window must.
    pub fn settle(&mut self) {
        let file = format!("/proc/{}/stat", self.program.as_ref().unwrap().0.id());
        let ticks = || {
            std::fs::read_to_string(&file).unwrap().split(' ').skip(13).take(2).collect::<String>()
        };
        self.wait("it to be idle", |_| {
            let before = ticks();
            std::thread::sleep(Duration::from_secs(1));
            before == ticks()
        });
    }

    pub fn wait_for_exit(&mut self) -> ExitStatus {
        let (program, start) = (&mut self.program.as_mut().unwrap().0, Instant::now());
        loop {
            if let Some(status) = program.try_wait().unwrap() {
                return status;
            }
            assert!(start.elapsed() < Duration::from_secs(60), "the window stayed open");
            std::thread::sleep(Duration::from_millis(100));
        }
    }
}

pub fn read_png(path: &Path) -> Rows {
    let mut reader =
        png::Decoder::new(BufReader::new(std::fs::File::open(path).unwrap())).read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    let frame = reader.next_frame(&mut bytes).unwrap();
    let pixels = |row: &[u8]| {
        row.chunks(frame.color_type.samples()).map(|pixel| [pixel[0], pixel[1], pixel[2]]).collect()
    };
    bytes.chunks(frame.line_size).map(pixels).collect()
}
