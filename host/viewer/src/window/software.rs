//! The window without a GPU.
//!
//! A software adapter takes several times as long over egui's triangles as [`Raster`] does, on the
//! cores that the slices and rays need. This loop also leaves the screen alone when a frame is the
//! same as the last, which spares a remote display.

use std::num::NonZeroU32;
use std::rc::Rc;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use eframe::egui::{self, ViewportBuilder, ViewportCommand, ViewportEvent, ViewportId};
use winit::application::ApplicationHandler;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, ControlFlow, EventLoop};
use winit::window::WindowId;

use super::ViewerError;
use super::raster::Raster;
use crate::app::Viewer;
use crate::theme;
use crate::work::{Outcome, lock};

/// The least time from the start of one frame to that of the next.
const PACE: Duration = Duration::from_millis(12);
const MAX_TEXTURE_SIDE: usize = 16384;

/// When the next frame is wanted. Any thread may bring it forward.
#[derive(Clone, Default)]
struct Alarm(Arc<Mutex<Option<Instant>>>);

impl Alarm {
    fn ring_within(&self, delay: Duration) {
        let mut due = lock(&self.0);
        *due = due.iter().copied().chain(Instant::now().checked_add(delay)).min();
    }
}

struct Window {
    native: Rc<winit::window::Window>,
    surface: softbuffer::Surface<Rc<winit::window::Window>, Rc<winit::window::Window>>,
    input: egui_winit::State,
    info: egui::ViewportInfo,
    raster: Raster,
}

struct Application {
    context: egui::Context,
    viewer: Viewer,
    shape: ViewportBuilder,
    window: Option<Window>,
    alarm: Alarm,
    rests_until: Instant,
    outcome: Outcome<()>,
}

pub fn run(
    context: egui::Context,
    viewer: Viewer,
    shape: ViewportBuilder,
) -> Result<(), ViewerError> {
    let events = EventLoop::new().map_err(|_| ViewerError::NoDisplay)?;
    let (alarm, waker) = (Alarm::default(), events.create_proxy());
    let shared = alarm.clone();
    context.set_request_repaint_callback(move |request| {
        shared.ring_within(request.delay);
        // It fails only once the window is gone.
        let _ = waker.send_event(());
    });
    alarm.ring_within(Duration::ZERO);
    let (window, rests_until, outcome) = (None, Instant::now(), Ok(()));
    let mut application =
        Application { context, viewer, shape, window, alarm, rests_until, outcome };
    let ended = events.run_app(&mut application).map_err(Into::into);
    ended.and(application.outcome).map_err(|error| ViewerError::Window(error.to_string()))
}

impl Window {
    fn open(
        context: &egui::Context,
        events: &ActiveEventLoop,
        mut shape: ViewportBuilder,
    ) -> Outcome<Self> {
        let screens = events.available_monitors().map(|screen| {
            egui::Vec2::from(<[f32; 2]>::from(
                screen.size().to_logical::<f32>(screen.scale_factor()),
            ))
        });
        if let Some(largest) = screens.reduce(egui::Vec2::max).filter(|size| size.min_elem() > 0.0)
        {
            shape.inner_size = shape.inner_size.map(|size| size.min(largest));
        }
        let native = Rc::new(egui_winit::create_window(context, events, &shape)?);
        let surface = softbuffer::Context::new(native.clone())
            .and_then(|display| softbuffer::Surface::new(&display, native.clone()))
            .map_err(|error| error.to_string())?;
        let input = egui_winit::State::new(
            context.clone(),
            ViewportId::ROOT,
            &native,
            Some(native.scale_factor() as f32),
            None,
            Some(MAX_TEXTURE_SIDE),
        );
        Ok(Self { native, surface, input, info: Default::default(), raster: Raster::default() })
    }

    fn present(&mut self) -> Result<(), softbuffer::SoftBufferError> {
        let size = self.native.inner_size();
        let Some((width, height)) = NonZeroU32::new(size.width).zip(NonZeroU32::new(size.height))
        else {
            return Ok(());
        };
        self.surface.resize(width, height)?;
        let mut pixels = self.surface.buffer_mut()?;
        self.raster.paint(&mut pixels, size.width as usize, theme::PANEL);
        self.native.pre_present_notify();
        pixels.present()
    }
}

impl Application {
    /// Runs the interface once, and asks for a redraw if it then looks different.
    fn frame(&mut self, events: &ActiveEventLoop) {
        let Some(window) = &mut self.window else { return };
        (*lock(&self.alarm.0), self.rests_until) = (None, Instant::now() + PACE);
        let mut input = window.input.take_egui_input(&window.native);
        input.viewports.entry(ViewportId::ROOT).or_default().events =
            std::mem::take(&mut window.info.events);
        let is_closing = input.viewport().close_requested();
        let mut output = self.context.run_ui(input, |ui| self.viewer.show(ui));

        let commands = output.viewport_output.remove(&ViewportId::ROOT).map(|root| root.commands);
        let commands = commands.unwrap_or_default();
        if is_closing && !commands.contains(&ViewportCommand::CancelClose) {
            events.exit();
        }
        let Window { native, input, info, raster, .. } = window;
        egui_winit::process_viewport_commands(&self.context, info, commands, native, &mut vec![]);
        input.handle_platform_output(native, output.platform_output);
        let primitives = self.context.tessellate(output.shapes, output.pixels_per_point);
        if raster.update(primitives, output.textures_delta, output.pixels_per_point) {
            native.request_redraw();
        }
    }

    fn fail(&mut self, events: &ActiveEventLoop, error: impl ToString) {
        self.outcome = Err(error.to_string().into());
        events.exit();
    }
}

impl ApplicationHandler for Application {
    fn resumed(&mut self, events: &ActiveEventLoop) {
        if self.window.is_none() {
            match Window::open(&self.context, events, self.shape.clone()) {
                Ok(window) => self.window = Some(window),
                Err(error) => self.fail(events, error),
            }
        }
    }

    fn window_event(&mut self, events: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Some(window) = &mut self.window else { return };
        if event == WindowEvent::RedrawRequested {
            return window.present().unwrap_or_else(|error| self.fail(events, error));
        }
        if window.input.on_window_event(&window.native, &event).repaint {
            self.alarm.ring_within(Duration::ZERO);
        }
        match event {
            WindowEvent::CloseRequested => window.info.events.push(ViewportEvent::Close),
            // Some systems hold the loop for as long as an edge is dragged.
            WindowEvent::Resized(_) => self.frame(events),
            _ => {}
        }
    }

    fn about_to_wait(&mut self, events: &ActiveEventLoop) {
        let next = |this: &Self| lock(&this.alarm.0).map(|due| due.max(this.rests_until));
        if next(self).is_some_and(|next| next <= Instant::now()) {
            self.frame(events);
        }
        events.set_control_flow(next(self).map_or(ControlFlow::Wait, ControlFlow::WaitUntil));
    }

    fn exiting(&mut self, _: &ActiveEventLoop) {
        self.viewer.leave();
        // The clipboard must let go of the display while it is still open.
        self.window = None;
    }
}
